/** Ballast for grpc-java. Start at {@code Interceptors}. */
@NullMarked
package dev.ballast.grpc;

import org.jspecify.annotations.NullMarked;
