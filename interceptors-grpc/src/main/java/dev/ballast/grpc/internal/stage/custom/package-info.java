/** A user's function as a stage. */
@NullMarked
package dev.ballast.grpc.internal.stage.custom;

import org.jspecify.annotations.NullMarked;
