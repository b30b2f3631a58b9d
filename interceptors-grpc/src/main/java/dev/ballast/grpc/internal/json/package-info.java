/** Strict reading and writing of canonical protobuf JSON. */
@NullMarked
package dev.ballast.grpc.internal.json;

import org.jspecify.annotations.NullMarked;
