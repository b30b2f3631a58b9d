/** The service that the benchmarks call, its servers, and checks of what guards it. */
@NullMarked
package dev.ballast.benchmarks.rpc;

import org.jspecify.annotations.NullMarked;
