/** The serializer stage: JSON on the wire, for callers that ask for it. */
@NullMarked
package dev.ballast.grpc.internal.stage.serializer;

import org.jspecify.annotations.NullMarked;
