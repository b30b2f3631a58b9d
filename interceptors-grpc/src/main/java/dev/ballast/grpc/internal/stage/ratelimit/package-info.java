/** Connects the rateLimit stage to the user's options and key function. */
@NullMarked
package dev.ballast.grpc.internal.stage.ratelimit;

import org.jspecify.annotations.NullMarked;
