/** The timeout stage. */
@NullMarked
package dev.ballast.core.internal.stage.timeout;

import org.jspecify.annotations.NullMarked;
