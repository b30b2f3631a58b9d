/** The timeout stage, and the cheap timer behind it. */
@NullMarked
package dev.ballast.core.internal.stage.timeout;

import org.jspecify.annotations.NullMarked;
