/** The server adapter: grpc-java's rules for server calls, turned into the pipeline's. */
@NullMarked
package dev.ballast.grpc.internal.adapter.server;

import org.jspecify.annotations.NullMarked;
