/** The overload scenario on a real server, in real time. */
@NullMarked
package dev.ballast.benchmarks.loopback;

import org.jspecify.annotations.NullMarked;
