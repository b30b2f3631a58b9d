/** The errorHandler stage, which decides what a caller sees of a failure and what is logged. */
@NullMarked
package dev.ballast.core.internal.stage.errors;

import org.jspecify.annotations.NullMarked;
