/** What a gRPC stack other than grpc-java's own must supply, so that its differences do not show. */
@NullMarked
package dev.ballast.grpc.internal.adapter.runtime;

import org.jspecify.annotations.NullMarked;
