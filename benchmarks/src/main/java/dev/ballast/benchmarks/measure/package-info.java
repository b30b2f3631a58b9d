/** Runs JMH, and judges its figures against the targets. */
@NullMarked
package dev.ballast.benchmarks.measure;

import org.jspecify.annotations.NullMarked;
