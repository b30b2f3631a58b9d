/** Translates between the Connect protocol and gRPC on HTTP messages. Not part of the public API. */
@NullMarked
package dev.ballast.armeria.internal.connect;

import org.jspecify.annotations.NullMarked;
