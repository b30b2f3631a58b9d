/** Connects the fallback stage to the user's handlers. */
@NullMarked
package dev.ballast.grpc.internal.stage.fallback;

import org.jspecify.annotations.NullMarked;
