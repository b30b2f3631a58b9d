/** Protobuf's descriptors: services that have no generated classes, and the types within a message. */
@NullMarked
package dev.ballast.grpc.internal.descriptor;

import org.jspecify.annotations.NullMarked;
