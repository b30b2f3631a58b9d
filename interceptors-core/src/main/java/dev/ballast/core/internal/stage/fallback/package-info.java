/** The fallback stage. */
@NullMarked
package dev.ballast.core.internal.stage.fallback;

import org.jspecify.annotations.NullMarked;
