/** The client adapter: grpc-java's rules for client calls, turned into the pipeline's. */
@NullMarked
package dev.ballast.grpc.internal.adapter.client;

import org.jspecify.annotations.NullMarked;
