/** A service that forwards its calls to a channel. */
@NullMarked
package dev.ballast.grpc.internal.proxy;

import org.jspecify.annotations.NullMarked;
