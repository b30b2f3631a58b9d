/** What an IDE reads of the starter. */
@NullMarked
package dev.ballast.spring.internal;

import org.jspecify.annotations.NullMarked;
