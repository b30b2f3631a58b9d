/** Reads settings from text. */
@NullMarked
package dev.ballast.grpc.internal.settings;

import org.jspecify.annotations.NullMarked;
