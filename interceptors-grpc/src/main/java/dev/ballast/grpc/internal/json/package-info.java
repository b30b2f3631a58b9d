/** Canonical protobuf JSON on the wire. */
@NullMarked
package dev.ballast.grpc.internal.json;

import org.jspecify.annotations.NullMarked;
