/** The part of the retry stage that needs protobuf. */
@NullMarked
package dev.ballast.grpc.internal.stage.retry;

import org.jspecify.annotations.NullMarked;
