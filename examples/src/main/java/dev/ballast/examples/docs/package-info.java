/** The snippets of the docs. */
@NullMarked
package dev.ballast.examples.docs;

import org.jspecify.annotations.NullMarked;
