/** The non-blocking pipeline that every policy is a stage of. Start at {@code Stage}. */
@NullMarked
package dev.ballast.core.internal.pipeline;

import org.jspecify.annotations.NullMarked;
