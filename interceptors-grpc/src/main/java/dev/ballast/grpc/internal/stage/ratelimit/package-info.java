/** Gives the rateLimit stage the user's key function. */
@NullMarked
package dev.ballast.grpc.internal.stage.ratelimit;

import org.jspecify.annotations.NullMarked;
