/** Markdown and charts, for a run's report and for the docs. */
@NullMarked
package dev.ballast.benchmarks.report;

import org.jspecify.annotations.NullMarked;
