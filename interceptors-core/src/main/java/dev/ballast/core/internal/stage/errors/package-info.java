/** The errorHandler stage: what a caller may see of a failure, and what the log gets. */
@NullMarked
package dev.ballast.core.internal.stage.errors;

import org.jspecify.annotations.NullMarked;
