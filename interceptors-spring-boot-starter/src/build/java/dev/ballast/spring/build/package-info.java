/** Runs during the starter's build, and is not part of its jar. */
@NullMarked
package dev.ballast.spring.build;

import org.jspecify.annotations.NullMarked;
