/** A rate limit that a fleet shares through Redis. */
@NullMarked
package dev.ballast.redis;

import org.jspecify.annotations.NullMarked;
