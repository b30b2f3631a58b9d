/** The rateLimit stage, and its bounded table of limiters. */
@NullMarked
package dev.ballast.core.internal.stage.ratelimit;

import org.jspecify.annotations.NullMarked;
