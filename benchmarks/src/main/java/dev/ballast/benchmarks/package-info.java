/** The command that runs the benchmarks, the simulation and the loopback overload. */
@NullMarked
package dev.ballast.benchmarks;

import org.jspecify.annotations.NullMarked;
