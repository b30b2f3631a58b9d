/** Hedging against a slow tail, simulated and on loopback. */
@NullMarked
package dev.ballast.benchmarks.tail;

import org.jspecify.annotations.NullMarked;
