/** Detects the library versions on the user's class path, and explains how to fix those that cannot work. */
@NullMarked
package dev.ballast.grpc.internal.library;

import org.jspecify.annotations.NullMarked;
