/** The clock, the scheduler and randomness, real or virtual. */
@NullMarked
package dev.ballast.core.internal.time;

import org.jspecify.annotations.NullMarked;
