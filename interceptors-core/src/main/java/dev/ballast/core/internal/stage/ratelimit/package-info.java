/** The rateLimit stage: its local limiters, and the leases that it takes from a shared store. */
@NullMarked
package dev.ballast.core.internal.stage.ratelimit;

import org.jspecify.annotations.NullMarked;
