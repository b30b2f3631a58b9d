/** The libraries that Ballast is compared with, set up for the same work. */
@NullMarked
package dev.ballast.benchmarks.peers;

import org.jspecify.annotations.NullMarked;
