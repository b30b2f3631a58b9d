/** The options that name gRPC or protobuf types. The others are in {@code dev.ballast.core}. */
@NullMarked
package dev.ballast.grpc.options;

import org.jspecify.annotations.NullMarked;
