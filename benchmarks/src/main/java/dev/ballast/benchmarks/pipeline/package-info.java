/** The least that it takes to send a call through real policies without gRPC. */
@NullMarked
package dev.ballast.benchmarks.pipeline;

import org.jspecify.annotations.NullMarked;
