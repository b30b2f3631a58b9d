/** Gives the retry stage what it takes protobuf to read. */
@NullMarked
package dev.ballast.grpc.internal.stage.retry;

import org.jspecify.annotations.NullMarked;
