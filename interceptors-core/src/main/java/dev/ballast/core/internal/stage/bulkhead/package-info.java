/**
 * The bulkhead stage and its queue of permits. For the adaptive limit, start at {@code Controller}. Its terms are:
 *
 * <ul>
 *   <li><b>budget</b>: the time that a call has until its deadline when it arrives
 *   <li><b>baseline</b>: a method's mean latency when its calls do not queue
 *   <li><b>answered</b>: ended with any status but CANCELLED and DEADLINE_EXCEEDED
 *   <li><b>lost</b>: refused or timed out without having run
 *   <li><b>limited</b>: subject to the adaptive limit. Other methods are bound only by the configured capacity
 *   <li><b>weighted calls</b>: calls that each count as their baseline over that of the slowest limited method
 * </ul>
 *
 * <p>Times are in nanoseconds, and rates in calls per nanosecond.
 */
@NullMarked
package dev.ballast.core.internal.stage.bulkhead;

import org.jspecify.annotations.NullMarked;
