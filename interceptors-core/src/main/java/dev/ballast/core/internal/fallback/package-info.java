/** The fallback stage. */
@NullMarked
package dev.ballast.core.internal.fallback;

import org.jspecify.annotations.NullMarked;
