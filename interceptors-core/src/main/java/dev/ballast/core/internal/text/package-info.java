/** Checks of option values, and text that is safe to show. */
@NullMarked
package dev.ballast.core.internal.text;

import org.jspecify.annotations.NullMarked;
