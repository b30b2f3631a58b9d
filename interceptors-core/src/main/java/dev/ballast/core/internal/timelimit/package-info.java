/** A cheap timer for time limits of one fixed length, as for a call or an attempt. */
@NullMarked
package dev.ballast.core.internal.timelimit;

import org.jspecify.annotations.NullMarked;
