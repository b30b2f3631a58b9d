/** Gives the rateLimit stage the user's key function. */
@NullMarked
package dev.ballast.grpc.internal.ratelimit;

import org.jspecify.annotations.NullMarked;
