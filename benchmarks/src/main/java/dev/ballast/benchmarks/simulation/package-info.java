/** Clients and servers under overload and faults, in virtual time, with the real policies. */
@NullMarked
package dev.ballast.benchmarks.simulation;

import org.jspecify.annotations.NullMarked;
