/** Gives the fallback stage the user's handlers. */
@NullMarked
package dev.ballast.grpc.internal.fallback;

import org.jspecify.annotations.NullMarked;
