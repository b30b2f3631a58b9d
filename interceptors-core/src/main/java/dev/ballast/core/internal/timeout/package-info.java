/** The timeout stage, and the cheap timer behind it. */
@NullMarked
package dev.ballast.core.internal.timeout;

import org.jspecify.annotations.NullMarked;
