/** The JMH benchmarks. Each has one parameter, {@code variant}, and checks in its setup that the variant works. */
@NullMarked
package dev.ballast.benchmarks.jmh;

import org.jspecify.annotations.NullMarked;
