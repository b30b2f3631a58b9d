/** The bulkhead stage, and its queue of permits. */
@NullMarked
package dev.ballast.core.internal.bulkhead;

import org.jspecify.annotations.NullMarked;
