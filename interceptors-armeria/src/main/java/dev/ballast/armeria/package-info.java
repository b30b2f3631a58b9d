/** Ballast on Armeria, and the Connect protocol. */
@NullMarked
package dev.ballast.armeria;

import org.jspecify.annotations.NullMarked;
