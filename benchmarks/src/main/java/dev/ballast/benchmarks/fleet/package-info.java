/** A rate limit that a fleet shares, simulated and on a real Redis. */
@NullMarked
package dev.ballast.benchmarks.fleet;

import org.jspecify.annotations.NullMarked;
