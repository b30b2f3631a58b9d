/** The rateLimit stage, and its bounded table of Resilience4j limiters. */
@NullMarked
package dev.ballast.core.internal.stage.ratelimit;

import org.jspecify.annotations.NullMarked;
