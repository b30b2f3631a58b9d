/** Two small tools that order work between threads without blocking any. */
@NullMarked
package dev.ballast.core.internal.concurrent;

import org.jspecify.annotations.NullMarked;
